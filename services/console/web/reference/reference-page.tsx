import './reference.css';
import { FileJson, SearchX } from 'lucide-react';
import { useState } from 'react';
import type { OpenApiDocument } from '../../../../shared/http/openapi/model.js';
import { serviceUrl } from '../app/service.js';
import { Card, Empty, ErrorNotice, Loading, PageHeader, type PageProps, useLoad } from '../ui/index.js';
import { Prose } from './fields.js';
import { Operation, type Route } from './operation.js';

const documentUrl = `${serviceUrl}/openapi.json`;

async function fetchDocument(signal: AbortSignal): Promise<OpenApiDocument> {
  const response = await fetch(documentUrl, { signal });
  if (!response.ok) throw new Error(`${documentUrl} answered ${response.status}`);
  return (await response.json()) as OpenApiDocument;
}

function routesMatching({ paths }: OpenApiDocument, search: string): Route[] {
  const words = search.toLowerCase().split(/\s+/);
  return Object.entries(paths)
    .flatMap(([path, methods]) => Object.entries(methods).map(([method, it]) => ({ ...it, method, path })))
    .filter(({ method, path, summary, tags }) => {
      const text = [method, path, summary, ...tags].join(' ').toLowerCase();
      return words.every((word) => text.includes(word));
    });
}

function Sections({ api, search, linked }: { api: OpenApiDocument; search: string; linked?: string }) {
  const routes = routesMatching(api, search);
  if (!routes.length) return <Empty icon={SearchX} title="No route matches" />;
  return api.tags.map(({ name, description }) => {
    const own = routes.filter(({ tags }) => tags.includes(name));
    if (!own.length) return null;
    return (
      <section key={name} className="stack tight reference-section">
        <h2>{name}</h2>
        <div className="muted">
          <Prose text={description} />
        </div>
        <Card flush>
          {own.map((route) => (
            <Operation
              key={route.operationId}
              route={route}
              components={api.components.schemas}
              linked={route.operationId === linked}
            />
          ))}
        </Card>
      </section>
    );
  });
}

export default function ReferencePage({ path: [linked] }: PageProps) {
  const { data: api, error, reload } = useLoad(fetchDocument, []);
  const [search, setSearch] = useState('');
  const actions = (
    <>
      <input
        type="search"
        aria-label="Search routes"
        placeholder="Search routes"
        value={search}
        onChange={({ target }) => setSearch(target.value)}
      />
      <a className="button" href={documentUrl}>
        <FileJson aria-hidden />
        OpenAPI
      </a>
    </>
  );
  return (
    <>
      <PageHeader title="API reference" actions={actions}>
        Every route under {api?.servers[0]?.url ?? serviceUrl}
      </PageHeader>
      <ErrorNotice error={error} onRetry={reload} />
      {api && !search && (
        <div className="reference-intro">
          <Prose text={api.info.description} />
        </div>
      )}
      {api ? <Sections api={api} search={search} linked={linked} /> : !error && <Loading />}
    </>
  );
}
