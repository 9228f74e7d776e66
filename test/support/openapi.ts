import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';

/** Closes every object that lists its fields, so that a field which the document forgets is a fault. */
function closed(key: string, value) {
  const listsFields = key !== 'properties' && value?.type === 'object' && value.properties;
  return listsFields ? { additionalProperties: false, ...value } : value;
}

/** Checks a running service's answers against its own `/openapi.json`. */
export async function openApiChecker(serviceUrl: string) {
  const text = await (await fetch(`${serviceUrl}/openapi.json`)).text();
  const document = JSON.parse(text);
  const ajv = addFormats(new Ajv2020({ strict: false, allErrors: true }));
  ajv.addSchema(JSON.parse(text, closed), 'api');
  const seen = new Set<string>();

  function find(method: string, url: string) {
    const { pathname } = new URL(url);
    const matching = (parameter: string) =>
      Object.keys(document.paths)
        .filter((path) => document.paths[path][method])
        .filter((path) => new RegExp(`^${path.replace(/\{\w+\}/g, parameter)}$`).test(pathname))
        // The most literal path wins.
        .sort((a, b) => b.replace(/\{\w+\}/g, '').length - a.replace(/\{\w+\}/g, '').length);
    const [path] = [...matching('[^/]+'), ...matching('.+')];
    if (!path) throw new Error(`The document has no ${method} ${pathname}`);
    return { path, operation: document.paths[path][method] };
  }

  /** Throws unless the value fits the schema at that place in the document. */
  function validate(place: string[], value: unknown) {
    const pointer = place.map((part) => encodeURIComponent(part.replaceAll('/', '~1'))).join('/');
    if (ajv.validate(`api#/${pointer}`, value)) return;
    const faults = ajv.errors.map((it) => `${it.instancePath} ${it.message} ${JSON.stringify(it.params)}`);
    throw new Error(`${place.join(' ')}: ${faults.join('; ')} in ${JSON.stringify(value)}`);
  }

  /** Throws unless the document describes this status, content type and body. Gives the response back, unread. */
  async function check(sentMethod: string, response: Response) {
    const method = sentMethod.toLowerCase();
    const { path, operation } = find(method, response.url);
    const status = [String(response.status), `${String(response.status)[0]}XX`].find((it) => operation.responses[it]);
    const where = `${sentMethod} ${path} ${response.status}`;
    const body = await response.clone().text();
    if (!status) throw new Error(`The document has no ${where}: ${body.slice(0, 200)}`);
    seen.add(`${operation.operationId} ${response.status}`);

    const { content } = operation.responses[status];
    if (!content && body) throw new Error(`${where} has a body, and the document says none`);
    if (!content || method === 'head') return response;
    const sentType = response.headers.get('content-type')?.split(';')[0];
    const type = [sentType, '*/*'].find((it) => content[it]);
    if (!type) throw new Error(`${where} is ${sentType}, which the document does not list`);
    if (content[type].schema) {
      const value = type.endsWith('json') ? JSON.parse(body) : body;
      validate(['paths', path, method, 'responses', status, 'content', type, 'schema'], value);
    }
    return response;
  }

  /** The ids of the operations, under these headings or under all, that no checked response has shown to succeed. */
  function unseen(...tags: string[]) {
    return Object.values(document.paths)
      .flatMap((methods) => Object.values(methods))
      .filter((operation) => !tags.length || tags.includes(operation.tags[0]))
      .map(({ operationId }) => operationId)
      .filter((id) => ![...seen].some((it) => it.startsWith(`${id} 2`) || it.startsWith(`${id} 3`)));
  }

  return { document, check, validate, unseen };
}
