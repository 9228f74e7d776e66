import { Router } from 'express';
import { z } from 'zod';
import { jsonReader } from '../../../shared/http/body.js';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { serveJournal } from '../../../shared/journal/serve.js';
import { numeric, plainText } from '../../../shared/protocol/values.js';
import type { Steps } from '../../../shared/steps.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import { changeFilterSchema, viewOf } from '../changes/filter.js';
import { openChangeJournal } from '../changes/journal.js';
import { models, modelSchema } from '../fragments/models.js';
import { listProgress, requireProgress, startBatch } from '../processing/batches.js';
import { checkAllPatterns, patternWarnings, profiles, profileSchema } from '../processing/profiles.js';
import { search } from '../search/search.js';
import type { Definitions } from '../store/definitions.js';
import type { Reader } from '../store/repository.js';
import { requireFolder } from '../tree/find.js';
import { isWithin, rootPath, normalizePath } from '../tree/paths.js';
import type { Formats } from '../types.js';
import { requireVisible } from './address.js';
import { type Exchange, handlerFor, listingSchema, openExchange, type RouteDependencies } from './exchange.js';
import { queryProperties } from './nodes.js';
import { briefEntities, link, sendPage } from './siren.js';
import { withRequestBody } from './request-body.js';

export const libraryRoot = '/api/library';

const repositoryPath = plainText(2500)
  .transform((path) => normalizePath(path).replace(/^\/api\/assets(?=\/|$)/, rootPath))
  .refine((path) => isWithin(path, rootPath), `expected a path that begins with ${rootPath}`);

export const searchSchema = listingSchema.extend({
  q: z.string().max(1000).describe('Words that must all be found, each as the beginning of a word'),
  path: repositoryPath.default(rootPath).describe('The folder to search in, at any depth'),
  offset: numeric(z.int().min(0).max(100_000)).default(0),
});

export const reprocessSchema = z.object({
  path: repositoryPath.describe('A folder or an asset'),
  profile: plainText(300).optional().describe("Makes only this profile's renditions, whatever the folders have"),
});

const nameIn = ({ request }: Exchange): string => String(request.params.name).normalize();

function definitionRoutes<Body extends object>(
  dependencies: RouteDependencies,
  definitions: Definitions<Body>,
  schema: z.ZodType<Body>,
  check?: (reader: Reader, name: string, body: Body) => Promise<void>,
  warningsOf?: (body: Body, formats: Formats) => Steps<string[]>,
) {
  const handle = handlerFor(dependencies);
  const readJson = jsonReader({
    ...dependencies.limits,
    bodyBytes: Math.min(dependencies.limits.bodyBytes, 1024 ** 2),
  });
  const shown = (name: string, body: Body) => ({ name, path: definitions.pathOf(name), ...body });
  const { kind } = definitions;
  const all = `${libraryRoot}/${kind}s`;

  async function list({ reader, response }: Exchange): Promise<void> {
    response.json({ [`${kind}s`]: (await definitions.list(reader)).map(({ name, body }) => shown(name, body)) });
  }

  async function get(exchange: Exchange): Promise<void> {
    const body = await definitions.find(exchange.reader, nameIn(exchange));
    if (!body) throw new HttpError(404, `There is no ${kind} ${nameIn(exchange)}`);
    exchange.response.json(shown(nameIn(exchange), body));
  }

  async function put(exchange: Exchange): Promise<void> {
    const { request, response, write } = exchange;
    const body = parseOrRefuse(schema, (await readJson(request, response)).value);
    const isNew = await write(async (writer) => {
      if (request.get('if-none-match') === '*' && (await definitions.find(writer, nameIn(exchange)))) {
        throw new HttpError(412, `The ${kind} ${nameIn(exchange)} already exists`);
      }
      await check?.(writer, nameIn(exchange), body);
      return definitions.save(writer, nameIn(exchange), body);
    });
    const warnings = warningsOf ? await new TimeSlice().run(warningsOf(body, dependencies.repository.formats)) : [];
    response.status(isNew ? 201 : 200).json({ ...shown(nameIn(exchange), body), ...(warnings.length && { warnings }) });
  }

  async function remove(exchange: Exchange): Promise<void> {
    await exchange.write((writer) => definitions.remove(writer, nameIn(exchange)));
    exchange.response.status(204).end();
  }

  const router = Router().get(all, handle(list));
  router.route(`${all}/:name`).get(handle(get)).put(handle(put)).delete(handle(remove));
  return router;
}

async function answerSearch(exchange: Exchange): Promise<void> {
  const { reader, request, onAt } = exchange;
  const { q: text, ...query } = parseOrRefuse(searchSchema, request.query);
  if (query.path !== rootPath) await requireFolder(reader, query.path);
  const { total, more, nodes } = await search(reader, { ...query, text, onAt });
  const entity = {
    class: ['assets/search'],
    properties: { name: 'search' },
    links: [link(exchange, 'self', request.url)],
  };
  await sendPage(exchange, entity, briefEntities(exchange, nodes), {
    total,
    offset: query.offset,
    limit: query.limit,
    more,
  });
}

const reprocess = (exchange: Exchange): Promise<void> =>
  withRequestBody(exchange, 'none', async ({ properties }) => {
    const { path, profile } = parseOrRefuse(reprocessSchema, { ...queryProperties(exchange), ...properties });
    const progress = await exchange.write(async (writer) =>
      startBatch(writer, await requireVisible(writer, path, exchange.onAt), profile),
    );
    exchange.response.status(202).set('Location', `${exchange.publicUrl}${libraryRoot}/reprocess/${progress.id}`);
    exchange.response.json(progress);
  });

/** The routes beyond AEM's Assets API: search, profiles, models, reprocessing and the change journal. */
export function libraryRoutes(dependencies: RouteDependencies): Router {
  const handle = handlerFor(dependencies);
  const changes = `${libraryRoot}/changes`;
  const prefix = new URL(dependencies.publicUrl).pathname.replace(/\/$/, '');
  return Router()
    .use(definitionRoutes(dependencies, profiles, profileSchema, checkAllPatterns, patternWarnings))
    .use(definitionRoutes(dependencies, models, modelSchema))
    .get(`${libraryRoot}/search`, handle(answerSearch))
    .post(`${libraryRoot}/reprocess`, handle(reprocess))
    .get(
      `${libraryRoot}/reprocess`,
      handle(async ({ reader, response }) => void response.json({ reprocessing: await listProgress(reader) })),
    )
    .get(
      `${libraryRoot}/reprocess/:name`,
      handle(async (exchange) => void exchange.response.json(await requireProgress(exchange.reader, nameIn(exchange)))),
    )
    .get(changes, (request, response) =>
      serveJournal(request, response, async () => {
        const { reader, actor } = await openExchange(dependencies, request, response);
        const view = viewOf(parseOrRefuse(changeFilterSchema, request.query), actor.clientId);
        return { source: openChangeJournal(dependencies.repository, reader, view), path: prefix + changes };
      }),
    );
}
