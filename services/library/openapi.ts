import { z } from 'zod';
import type { ApiResponse, ApiSection, Operation } from '../../shared/http/api-description.js';
import { journalQuerySchema } from '../../shared/protocol/journal.js';
import {
  completedUploadSchema,
  entitySchema,
  initiatedUploadSchema,
  progressSchema,
  statusResponseSchema,
} from '../../shared/protocol/library.js';
import { Scope } from '../../shared/protocol/scopes.js';
import { changeFilterSchema } from './changes/filter.js';
import { versionNoteSchema } from './files/versions.js';
import { modelSchema } from './fragments/models.js';
import { listingSchema, pageSchema, visibilitySchema } from './http/exchange.js';
import { reprocessSchema, searchSchema } from './http/library-routes.js';
import { commentSchema } from './http/parts.js';
import { sirenBodySchema } from './http/request-body.js';
import { completionSchema, initiationSchema } from './http/uploads.js';
import { profileSchema } from './processing/profiles.js';

const form = 'application/x-www-form-urlencoded';

const status = (description: string): ApiResponse => ({ description, body: statusResponseSchema });
const entity = (description: string) => ({ 200: { description, body: entitySchema } });
const done = { 200: status('Done.') };
const created = { 201: { ...status('Made.'), headers: { Location: 'Where it is' } } };
const nameTaken = { 409: status('The name is taken.') };
const tooLarge: Operation['responses'] = { 413: status('The body is past the size limit.') };
const content = {
  200: { description: 'The content.', body: { '*/*': 'bytes' } },
  206: { description: 'The range that was asked for.', body: { '*/*': 'bytes' } },
  304: 'It has the ETag that was sent.',
} as const;

const pathParameters = new Map([
  ['path', 'The path below `/content/dam`. Its slashes are not escaped.'],
  ['name', 'Its name'],
  ['version', "The version's number"],
  ['id', 'Its id'],
]);

type Details = Partial<Operation> & Pick<Operation, 'responses'>;

/** Adds what all of the library's routes share: bearer authentication, a scope by method, and Siren error bodies. */
function operation(
  id: string,
  method: Operation['method'],
  path: string,
  summary: string,
  details: Details,
): Operation {
  const scope = method === 'get' ? Scope.assetsRead : Scope.assetsWrite;
  const params = Object.fromEntries([...pathParameters].filter(([name]) => path.includes(`{${name}}`)));
  const headers = method === 'get' ? undefined : { 'X-User-Data': 'Text that the events of this change carry' };
  const responses = {
    400: status('The request is malformed. The message names the field.'),
    401: status('The token is absent, expired or revoked.'),
    403: status(`The token lacks the scope \`${scope}\`.`),
    404: status('What the request names does not exist, or is off.'),
    ...(details.body && tooLarge),
    500: status('The service failed.'),
    503: status('The database or the disk is unavailable. Try again.'),
    ...details.responses,
  };
  return { id, method, path, summary, auth: 'bearer', scope, params, headers, ...details, responses };
}

const node = '/api/assets/{path}';
const rendition = `${node}/renditions/{name}`;
const nodeBody = { 'application/json': sirenBodySchema, 'multipart/form-data': 'bytes', '*/*': 'bytes' } as const;
const page = (description: string): Details => ({ query: pageSchema, responses: entity(description) });
const listing = {
  query: listingSchema.extend(visibilitySchema.shape),
  responses: entity('It, and a page of its children.'),
};

const assets = [
  operation('initiateUpload', 'post', '/content/dam/{path}.initiateUpload.json', 'Begin a direct upload', {
    description:
      'Repeat the fields for each file. For the root folder, the path is `/content/dam.initiateUpload.json`.',
    body: { [form]: initiationSchema },
    responses: { 201: { description: 'Where to PUT the parts.', body: initiatedUploadSchema } },
  }),
  operation('completeUpload', 'post', '/content/dam/{path}.completeUpload.json', 'Finish a direct upload', {
    body: { [form]: completionSchema },
    responses: {
      200: { description: 'The assets exist, and are being processed.', body: completedUploadSchema },
      409: status('A part is missing, or a folder has the name.'),
      410: status('The upload has expired.'),
    },
  }),
  operation('getLibraryServices', 'get', '/api.json', "Link to the library's routes", {
    responses: entity('The links.'),
  }),
  operation('downloadAsset', 'get', '/content/dam/{path}', "Download an asset's binary", { responses: content }),
  operation('getRootFolder', 'get', '/api/assets.json', 'List the root folder', listing),
  operation('getAssetOrFolder', 'get', `${node}.json`, 'Read a folder, an asset or a content fragment', listing),
  operation('createAssetOrFolder', 'post', node, 'Make a folder, an asset or a content fragment', {
    description:
      'A file makes an asset, `cq:model` a fragment, and anything else a folder. `COPY` and `MOVE` on this path take `X-Destination`, `X-Depth` and `X-Overwrite`.',
    body: nodeBody,
    bodyIsOptional: true,
    example: { class: 'assetFolder', properties: { title: 'Photos' } },
    responses: { ...created, ...nameTaken },
  }),
  operation('updateAssetOrFolder', 'put', node, 'Set properties or elements, or replace the binary', {
    body: nodeBody,
    example: { class: 'asset', properties: { 'dc:title': 'Harbour at dawn' } },
    responses: done,
  }),
  operation('deleteAssetOrFolder', 'delete', node, 'Delete it, with all that is in it', { responses: done }),
  operation('downloadAssetRendition', 'get', rendition, 'Download a rendition, or the `original`', {
    responses: content,
  }),
  operation('addAssetRendition', 'post', rendition, 'Add a rendition', {
    body: { '*/*': 'bytes' },
    responses: { ...created, ...nameTaken },
  }),
  operation('replaceAssetRendition', 'put', rendition, 'Replace a rendition', {
    body: { '*/*': 'bytes' },
    responses: { ...done, ...created },
  }),
  operation('deleteAssetRendition', 'delete', rendition, 'Delete a rendition', { responses: done }),
  operation('listComments', 'get', `${node}/comments.json`, 'List comments', page('Oldest first.')),
  operation('addComment', 'post', `${node}/comments`, 'Add a comment', {
    body: { 'application/json': commentSchema, [form]: commentSchema },
    responses: created,
  }),
  operation('deleteComment', 'delete', `${node}/comments/{id}`, 'Delete a comment', { responses: done }),
  operation('listVersions', 'get', `${node}/versions.json`, 'List versions', page('Oldest first.')),
  operation('createVersion', 'post', `${node}/versions`, 'Keep the asset as it is now', {
    body: versionNoteSchema,
    bodyIsOptional: true,
    responses: created,
  }),
  operation('getVersion', 'get', `${node}/versions/{version}.json`, 'Read a version', {
    responses: entity('It, with its renditions.'),
  }),
  operation('restoreVersion', 'post', `${node}/versions/{version}/restore`, 'Restore a version', { responses: done }),
  operation('searchAssets', 'get', '/api/library/search', 'Search names, metadata and text', {
    query: searchSchema.extend(visibilitySchema.shape),
    responses: entity('A page of the matches.'),
  }),
];

function definitionOperations(kind: string, title: string, schema: z.ZodObject, example: unknown): Operation[] {
  const all = `/api/library/${kind}s`;
  const responseSchema = z.object({ name: z.string(), path: z.string(), ...schema.shape });
  const warnings = z.array(z.string()).optional().describe('On saving, if there are any: patterns that match no type');
  const saved = { description: `The ${kind}.`, body: responseSchema.extend(kind === 'profile' ? { warnings } : {}) };
  return [
    operation(`list${title}s`, 'get', all, `List ${kind}s`, {
      responses: { 200: { description: 'By name.', body: z.object({ [`${kind}s`]: z.array(responseSchema) }) } },
    }),
    operation(`get${title}`, 'get', `${all}/{name}`, `Read a ${kind}`, { responses: { 200: saved } }),
    operation(`save${title}`, 'put', `${all}/{name}`, `Make or replace a ${kind}`, {
      body: schema,
      example,
      headers: { 'If-None-Match': '`*` refuses to replace one' },
      responses: { 200: saved, 201: saved, 412: status('It exists.') },
    }),
    operation(`delete${title}`, 'delete', `${all}/{name}`, `Delete a ${kind}`, {
      responses: { 204: 'Deleted.', 409: status('It is in use.') },
    }),
  ];
}

const changeSchema = z.looseObject({ type: z.string(), path: z.string(), date: z.iso.datetime(), userID: z.string() });
const progress = { description: 'The progress.', body: progressSchema };

const management = [
  ...definitionOperations('profile', 'ProcessingProfile', profileSchema, {
    renditions: [{ name: 'large.jpeg', width: 1600, height: 1600, includeMimeTypes: 'image/.*' }],
  }),
  ...definitionOperations('model', 'FragmentModel', modelSchema, { elements: [{ name: 'body', type: 'text' }] }),
  operation('reprocessAssets', 'post', '/api/library/reprocess', 'Reprocess a folder or an asset', {
    body: reprocessSchema,
    example: { path: '/content/dam/photos' },
    responses: { 202: progress },
  }),
  operation('listReprocessing', 'get', '/api/library/reprocess', 'List the latest reprocessings', {
    responses: { 200: { description: 'Newest first.', body: z.object({ reprocessing: z.array(progressSchema) }) } },
  }),
  operation('getReprocessing', 'get', '/api/library/reprocess/{id}', 'Read the progress', {
    responses: { 200: progress },
  }),
  operation('readChanges', 'get', '/api/library/changes', 'Read the change journal', {
    query: z.object({ ...journalQuerySchema.shape, ...changeFilterSchema.shape }),
    responses: {
      200: {
        description: 'The next events.',
        headers: { Link: 'The next poll' },
        body: z.object({
          events: z.array(z.object({ position: z.string(), event: changeSchema })),
          _page: z.object({ last: z.string(), count: z.int() }),
        }),
      },
      204: { description: 'There is nothing newer.', headers: { Link: 'The next poll' } },
      410: { description: 'The position has expired.', body: { 'text/plain': z.string() } },
    },
  }),
];

export const librarySections: ApiSection[] = [
  {
    title: 'Assets',
    description: "An organisation's folders, assets and content fragments, in Siren.",
    operations: assets,
    schemas: { AssetEntity: entitySchema, AssetResponse: statusResponseSchema },
  },
  {
    title: 'Library',
    description: 'Processing profiles, fragment models, reprocessing and the change journal.',
    operations: management,
    schemas: { Reprocessing: progressSchema },
  },
];
