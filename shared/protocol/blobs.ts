import { z } from 'zod';
import { bounded, numeric } from './values.js';

export const maxBlobsPerRequest = 1000;

const byteCount = numeric(z.int().min(0));

/** The body of `POST /blobs`. */
export const blobsRequestSchema = z.object({
  blobs: bounded(
    z
      .array(z.object({ name: z.string().max(255).nullish(), size: byteCount.nullish() }))
      .min(1)
      .max(maxBlobsPerRequest),
    maxBlobsPerRequest,
  ).default([{}]),
  /** Seconds. */
  expiresIn: numeric(z.int().min(1)).nullish(),
});

export const blobUrlsSchema = z.object({
  id: z.string(),
  getUrl: z.string(),
  putUrl: z.string(),
  /** A multipart target, when a size was given. */
  parts: z.object({ urls: z.array(z.string()), minPartSize: z.number(), maxPartSize: z.number() }).optional(),
  expiresAt: z.iso.datetime(),
});

export const blobsResponseSchema = z.object({
  ok: z.literal(true),
  requestId: z.string(),
  blobs: z.array(blobUrlsSchema),
});

/** The body of `POST /blobs/:id/commit`. */
export const commitRequestSchema = z.object({ size: byteCount.nullish(), contentType: z.string().max(255).nullish() });

export const commitResponseSchema = z.object({
  ok: z.literal(true),
  requestId: z.string(),
  id: z.string(),
  size: z.number(),
});

export interface BlobsRequest {
  blobs?: { name?: string; size?: number }[];
  expiresIn?: number;
}

export type BlobUrls = z.output<typeof blobUrlsSchema>;
export type BlobsResponse = z.output<typeof blobsResponseSchema>;
export type CommitResponse = z.output<typeof commitResponseSchema>;
