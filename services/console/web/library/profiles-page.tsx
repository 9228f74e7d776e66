import { Plus, SlidersHorizontal } from 'lucide-react';
import {
  Card,
  Empty,
  ErrorNotice,
  href,
  Loading,
  Notice,
  PageHeader,
  type PageProps,
  Table,
  useLoad,
  useSession,
} from '../ui/index.js';
import { loadProfiles, type Profile, textOf } from './api.js';
import { ProfileEditor } from './profile-editor.js';
import './library.css';

function ProfileList({ profiles }: { profiles: Profile[] }) {
  if (!profiles.length) {
    return (
      <Empty icon={SlidersHorizontal} title="No profiles yet">
        Make one, then choose it in a folder's settings.
      </Empty>
    );
  }
  return (
    <Table label="Profiles">
      <thead>
        <tr>
          <th>Name</th>
          <th>Renditions</th>
        </tr>
      </thead>
      <tbody>
        {profiles.map(({ name, title, renditions }) => (
          <tr key={name}>
            <td>
              <a href={href(['profiles', name])}>{name}</a>
              <div className="muted small">{title}</div>
            </td>
            <td className="muted">{textOf(renditions.map((it) => it.name))}</td>
          </tr>
        ))}
      </tbody>
    </Table>
  );
}

export default function ProfilesPage({ path: [name], query }: PageProps) {
  const { client } = useSession();
  const isNew = query.has('new');
  const { data, error, reload } = useLoad((signal) => loadProfiles(client, signal), [name, isNew]);
  const profile = data?.find((it) => it.name === name);
  if (isNew || profile) return <ProfileEditor key={name} profile={profile} />;

  const create = (
    <a className="button primary" href={href(['profiles'], { new: 1 })}>
      <Plus aria-hidden /> New profile
    </a>
  );
  return (
    <>
      <PageHeader title="Profiles" actions={create}>
        The renditions that a folder's assets get, on top of the five defaults.
      </PageHeader>
      <ErrorNotice error={error} onRetry={reload} />
      {!data && !error && <Loading />}
      {data && name && <Notice tone="warn">There is no profile {name}.</Notice>}
      {data && (
        <Card flush>
          <ProfileList profiles={data} />
        </Card>
      )}
    </>
  );
}
