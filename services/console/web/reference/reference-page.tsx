// Swagger UI is pinned to 5.17, because later releases install @scarf/scarf, which reports each install.
import './reference.css';
import { FileJson, SearchX } from 'lucide-react';
import { type ComponentType, useEffect, useRef, useState } from 'react';
import SwaggerUI, {
  type ParametersProps,
  type System,
  type TaggedOperations,
} from 'swagger-ui-dist/swagger-ui-es-bundle.js';
import { href } from '../app/route.js';
import { serviceUrl } from '../app/service.js';
import { Empty, ErrorNotice, Loading, PageHeader, type PageProps, useLoad } from '../ui/index.js';

interface Operation {
  operationId: string;
  tags: string[];
  summary: string;
  security: { token: string[]; apiKey?: string[] }[];
}

interface OpenApiDocument {
  servers: { url: string }[];
  paths: Record<string, Record<string, Operation>>;
}

const documentUrl = `${serviceUrl}/openapi.json`;

async function fetchDocument(signal: AbortSignal): Promise<OpenApiDocument> {
  const response = await fetch(documentUrl, { signal });
  if (!response.ok) throw new Error(`${documentUrl} answered ${response.status}`);
  return (await response.json()) as OpenApiDocument;
}

const operationsOf = ({ paths }: OpenApiDocument) =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, method, path })),
  );

/** The ids of the operations that match every word of the search. */
function findOperations(api: OpenApiDocument, search: string): string[] {
  const words = search.toLowerCase().split(/\s+/);
  return operationsOf(api)
    .filter(({ method, path, summary, tags }) => {
      const text = [method, path, summary, ...tags].join(' ').toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .map(({ operationId }) => operationId);
}

function describeSecurity({ security: [required] }: Operation): string {
  if (!required) return 'It needs no access token.';
  const scope = required.token[0] ? ` with the scope \`${required.token[0]}\`` : '';
  const headers = required.apiKey ? ', and the headers `x-api-key` and `x-gw-ims-org-id`' : '';
  return `It needs a bearer token${scope}${headers}.`;
}

/** Replaces Swagger UI's filter, which matches only tags. `ids` are operation ids, separated by spaces. */
function opsFilter(tags: TaggedOperations, ids: string): TaggedOperations {
  const wanted = new Set<unknown>(ids.split(' '));
  return tags
    .map((tag) =>
      tag.update('operations', (all) => all.filter((it) => wanted.has(it.getIn(['operation', 'operationId'])))),
    )
    .filter((tag) => tag.get('operations').size > 0);
}

/** Fits Swagger UI into the console, through its plugin API. */
function consolePlugin(api: OpenApiDocument, { React: { createElement } }: System) {
  // The stock component sets innerHTML, which the content security policy forbids. Our only markup is `code`.
  function Markdown({ source = '' }: { source?: string }) {
    const parts = source.split('`').map((part, index) => (index % 2 ? createElement('code', null, part) : part));
    return createElement('p', null, ...parts);
  }

  // Swagger UI shows security only in its sign-in dialog, and its own links would replace the console's address.
  const withSecurityAndLink = (Parameters: ComponentType<ParametersProps>) => (props: ParametersProps) => {
    const operation = api.paths[props.pathMethod[0]]?.[props.pathMethod[1]];
    const note =
      operation &&
      createElement(
        'div',
        { className: 'row spread operation-note' },
        createElement(Markdown, { source: describeSecurity(operation) }),
        createElement('a', { href: href(['reference', operation.operationId]) }, 'Link to this route'),
      );
    return createElement('div', null, note, createElement(Parameters, props));
  };

  const hidden = () => null;
  return {
    fn: { opsFilter },
    components: {
      Markdown,
      FilterContainer: hidden,
      ServersContainer: hidden,
      AuthorizeBtnContainer: hidden,
      authorizeOperationBtn: hidden,
    },
    wrapComponents: { parameters: withSecurityAndLink },
  };
}

function Viewer({ api, search, linkedId }: { api: OpenApiDocument; search: string; linkedId?: string }) {
  const container = useRef<HTMLDivElement>(null);
  const [viewer, setViewer] = useState<System>();
  const ids = findOperations(api, search).join(' ');

  useEffect(() => {
    const system = SwaggerUI({
      domNode: container.current,
      spec: api,
      plugins: [(system: System) => consolePlugin(api, system)],
      supportedSubmitMethods: [],
      validatorUrl: null,
      syntaxHighlight: { activated: false },
      defaultModelRendering: 'model',
      defaultModelsExpandDepth: -1,
      onComplete: () => setViewer(system),
    });
  }, [api]);

  useEffect(() => {
    viewer?.layoutActions.updateFilter(ids);
  }, [viewer, ids]);

  useEffect(() => {
    const tag = operationsOf(api).find(({ operationId }) => operationId === linkedId)?.tags[0];
    if (!viewer || !linkedId || !tag) return;
    viewer.layoutActions.show(['operations', tag, linkedId], true);
    // The shell scrolls to the top at each new address, so this has to come after it.
    requestAnimationFrame(() => container.current?.querySelector(`.opblock[id$="-${linkedId}"]`)?.scrollIntoView());
  }, [api, viewer, linkedId]);

  return (
    <>
      {!ids && <Empty icon={SearchX} title="No route matches" />}
      <div ref={container} hidden={!ids} />
    </>
  );
}

export default function ReferencePage({ path: [linkedId] }: PageProps) {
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
      {api ? <Viewer api={api} search={search} linkedId={linkedId} /> : !error && <Loading />}
    </>
  );
}
