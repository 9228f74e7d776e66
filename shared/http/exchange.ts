import type { Response } from 'express';
import { stringifyEcho } from '../text/long-numbers.js';

interface Locals {
  requestId: string;
  /** Set once the request is authenticated. */
  clientId?: string;
  /** Aborts when the server begins to shut down. */
  closing: AbortSignal;
}

export const localsOf = (response: Response): Locals => response.locals as Locals;

export const requestIdOf = (response: Response): string => localsOf(response).requestId;

export function setRequestId(response: Response, requestId: string): void {
  localsOf(response).requestId = requestId;
  response.setHeader('X-Request-Id', requestId);
}

/** `response.json` for whatever repeats a job's request, so that its long numbers keep their digits. */
export function sendEcho(response: Response, value: object): void {
  response.type('json').send(stringifyEcho(value));
}

/** Sends the protocol's success body, `{ok: true, requestId}`. */
export function sendOk(response: Response, fields: object = {}): void {
  response.json({ ok: true, ...fields, requestId: requestIdOf(response) });
}

/** A signal for long polls and streams. It aborts when the caller disconnects or the server shuts down. */
export function signalOf(response: Response): AbortSignal {
  const controller = new AbortController();
  const { closing } = localsOf(response);
  const abort = (): void => {
    closing.removeEventListener('abort', abort);
    controller.abort('the request ended');
  };
  closing.addEventListener('abort', abort);
  response.once('close', abort);
  if (closing.aborted || response.closed) abort();
  return controller.signal;
}
