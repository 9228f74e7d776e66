import {
  blobsRequestSchema,
  blobsResponseSchema,
  blobUrlsSchema,
  commitRequestSchema,
  commitResponseSchema,
} from '../../shared/protocol/blobs.js';
import { Scope } from '../../shared/protocol/scopes.js';
import type { ApiSection } from '../../shared/http/api-description.js';

const scope = Scope.compute;
const anyContent = { '*/*': 'bytes' } as const;
const signed = {
  path: '/blobs/{key}',
  auth: 'none',
  params: { key: 'Part of a signed URL, which is used whole, with its query' },
} as const;
const badSignature = { 403: 'The signature is wrong, or the URL has expired.' };

export const blobsSection: ApiSection = {
  title: 'Blobs',
  description: 'Temporary storage for sources and renditions, for clients that have none of their own.',
  schemas: { BlobUrls: blobUrlsSchema },
  operations: [
    {
      id: 'createBlobs',
      method: 'post',
      path: '/blobs',
      summary: 'Get signed URLs of temporary blobs',
      description: 'A `putUrl` serves as a target, and a `getUrl` as a source. Nothing is stored until you upload.',
      scope,
      body: blobsRequestSchema,
      bodyIsOptional: true,
      example: { blobs: [{ name: 'photo.jpg' }, { name: 'small.webp' }] },
      responses: {
        200: { description: 'The URLs, in the order asked.', body: blobsResponseSchema },
        413: "The body, or a blob's `size`, is past its limit, or the client's quota on Azure is used up.",
      },
    },
    {
      id: 'commitBlob',
      method: 'post',
      path: '/blobs/{id}/commit',
      summary: 'Join the parts of a blob',
      description: 'Safe to repeat. Only `size` reveals a missing last part.',
      scope,
      params: { id: 'From `POST /blobs`' },
      body: commitRequestSchema,
      bodyIsOptional: true,
      responses: {
        200: { description: 'The blob can be read.', body: commitResponseSchema },
        404: "Nothing was uploaded, it has expired, or the id is another client's.",
        409: 'A part is missing, or the sizes do not add up. The parts are kept.',
        413: 'The blob is past the size limit.',
      },
    },
    {
      ...signed,
      id: 'putBlob',
      method: 'put',
      summary: 'Write a blob or a part of the built-in store',
      body: anyContent,
      responses: {
        201: 'The content is on disk.',
        400: 'The upload was cut off, or has a `Content-Range`.',
        ...badSignature,
        409: 'The blob is committed, and takes no more parts.',
        413: "The content is past the size limit, or past the client's quota.",
        415: 'The upload has a `Content-Encoding`.',
      },
    },
    {
      ...signed,
      id: 'getBlob',
      method: 'get',
      summary: 'Read a blob of the built-in store',
      description: 'HEAD works too.',
      headers: { Range: 'One range of bytes', 'If-None-Match': 'An `ETag`' },
      responses: {
        200: { description: 'The content.', body: anyContent },
        206: { description: 'The range.', body: anyContent },
        304: 'The blob has not changed.',
        ...badSignature,
        404: 'The blob was never uploaded, is not committed, or has expired.',
        416: 'The range lies outside the blob.',
      },
    },
  ],
};
