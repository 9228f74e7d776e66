import { useState } from 'react';
import type { JobDetail } from '../../../../shared/client/index.js';
import { CodeBlock, Dialog, Segmented, useSession } from '../ui/index.js';
import { curlSnippet, typeScriptSnippet } from './snippets.js';

const languages = { curl: 'curl', typescript: 'TypeScript' };

export function CodeDialog({ job, onClose }: { job: JobDetail; onClose: () => void }) {
  const { client, token, status } = useSession();
  const [language, setLanguage] = useState<keyof typeof languages>('curl');
  const access = { url: client.url, token, clientId: status.client.id, orgId: status.client.orgId };
  return (
    <Dialog title="This request as code" wide onClose={onClose}>
      <div>
        <Segmented label="Language" options={languages} value={language} onChange={setLanguage} />
      </div>
      {language === 'curl' ? (
        <>
          <CodeBlock
            label="curl command"
            text={curlSnippet(job, { ...access, token: '••••••••' })}
            copied={curlSnippet(job, access)}
          />
          <p className="muted">The copy holds your access token, so it runs as it is. Keep it to yourself.</p>
        </>
      ) : (
        <>
          <CodeBlock label="TypeScript program" text={typeScriptSnippet(job)} />
          <p className="muted">
            Make its credentials with <code>renditor clients create my-app --json &gt; credentials.json</code>.
          </p>
        </>
      )}
    </Dialog>
  );
}
