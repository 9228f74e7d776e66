import { z } from 'zod';
import { warningSchema } from './warnings.js';

const linkSchema = z.object({ rel: z.array(z.string()), href: z.string(), type: z.string().optional() });

export const pagingSchema = z.object({
  total: z.int(),
  offset: z.int(),
  limit: z.int(),
  more: z.boolean().optional().describe('Of a search: there are more matches than `total`, which were not counted'),
});

const failureSchema = z.object({ rendition: z.string(), reason: z.string(), message: z.string() });

/** Which of these an entity has depends on its class. Properties that a client set appear beside them. */
const entityPropertiesSchema = z.looseObject({
  name: z.string(),
  id: z.string().optional(),
  path: z.string().optional().describe('As in `/content/dam/photos/a.jpg`'),
  metadata: z.record(z.string(), z.unknown()).optional(),
  processing: z
    .object({ state: z.enum(['processing', 'processed', 'failed']), failures: z.array(failureSchema) })
    .optional(),
  processingProfile: z.string().optional(),
  onTime: z.iso.datetime().optional(),
  offTime: z.iso.datetime().optional(),
  createdAt: z.iso.datetime().optional(),
  createdBy: z.string().optional(),
  modifiedAt: z.iso.datetime().optional(),
  modifiedBy: z.string().optional(),
  size: z.int().optional(),
  warnings: z.array(warningSchema).optional().describe('Of a rendition that processing made'),
  'tiff:ImageWidth': z.unknown().optional(),
  'tiff:ImageLength': z.unknown().optional(),
  'srn:paging': pagingSchema.optional(),
});

const subEntitySchema = z.object({
  class: z.array(z.string()),
  rel: z.array(z.string()).optional(),
  properties: entityPropertiesSchema,
  links: z.array(linkSchema),
});

/** A Siren entity: a folder, an asset, a version, a comment, or a list of them. */
export const entitySchema = subEntitySchema.extend({ entities: z.array(subEntitySchema).optional() });

/** The body of the response to a write, and of every error. */
export const statusResponseSchema = z.object({
  class: z.literal('core/response'),
  properties: z.object({
    path: z.string(),
    location: z.string(),
    parentLocation: z.string(),
    'status.code': z.int(),
    'status.message': z.string(),
  }),
});

export const initiatedUploadSchema = z.object({
  completeURI: z.string(),
  folderPath: z.string(),
  files: z.array(
    z.object({
      fileName: z.string(),
      mimeType: z.string(),
      uploadToken: z.string(),
      uploadURIs: z.array(z.string()),
      minPartSize: z.int(),
      maxPartSize: z.int(),
    }),
  ),
});

export const completedUploadSchema = z.object({
  files: z.array(z.object({ fileName: z.string(), filePath: z.string() })),
});

export const progressSchema = z.object({
  id: z.string(),
  path: z.string(),
  profile: z.string().nullable(),
  state: z.enum(['running', 'done']),
  total: z.int(),
  done: z.int().describe('Assets whose processing has ended, the failed ones included'),
  failed: z.int(),
  startedAt: z.iso.datetime(),
});

export type Link = z.output<typeof linkSchema>;
export type Paging = z.output<typeof pagingSchema>;
export type Entity = z.output<typeof entitySchema>;
export type InitiatedUpload = z.output<typeof initiatedUploadSchema>;
export type Progress = z.output<typeof progressSchema>;
