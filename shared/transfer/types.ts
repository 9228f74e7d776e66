import type { Readable } from 'node:stream';
import type { Target } from '../protocol/request.js';

export interface Download {
  /** An http, https or data URL. */
  url: string;
  headers?: Record<string, string>;
  /** What an error calls it: "source", "watermark", "zip entry a.jpg". */
  label: string;
  maxBytes: number;
}

export interface Downloaded {
  size: number;
  contentType?: string;
  /** From Content-Disposition. */
  fileName?: string;
}

export interface Upload {
  /** The bytes, or the path of the file that holds them. */
  content: Buffer | string;
  size: number;
  contentType: string;
  /** Awaited before every PUT, retries and parts included. A rejection ends the upload with that error. */
  beforeSend?: () => Promise<void>;
}

export interface OutboundRequest {
  method: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
  /** How long the server may be silent, before or within its answer. */
  stallMs?: number;
}

export interface OutboundResponse {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: Readable;
}

/** Moves bytes under the outbound policy. Errors name their cause and never hold a URL's signature. */
export interface Transfer {
  download(from: Download, path: string, signal: AbortSignal): Promise<Downloaded>;
  /** The bytes as one stream, which resumes by itself after a reset, a stall or a short answer. */
  open(from: Download, signal: AbortSignal): Promise<Readable>;
  /** Rejects with `RenditionTooLarge` when the target cannot hold the content. */
  upload(upload: Upload, target: Target, signal: AbortSignal): Promise<void>;
  /** One guarded request, with no retry and no redirect: for webhooks and remote workers. */
  request(url: string, request: OutboundRequest, signal: AbortSignal): Promise<OutboundResponse>;
  close(): Promise<void>;
}
