import busboy from 'busboy';
import type { Request } from 'express';
import { HttpError } from './errors.js';

/** The fields of a urlencoded or multipart body, in order. */
export function parseForm(request: Request, body: Buffer): Promise<URLSearchParams> {
  if (!request.is('multipart/form-data')) return Promise.resolve(new URLSearchParams(body.toString().trim()));
  return new Promise<URLSearchParams>((resolve, reject) => {
    const fields = new URLSearchParams();
    busboy({ headers: request.headers, limits: { fieldSize: body.length } })
      .on('field', (name, value) => fields.append(name, value))
      .on('close', () => resolve(fields))
      .on('error', reject)
      .end(body);
  }).catch((error: unknown) => {
    throw new HttpError(400, `The form cannot be read: ${(error as Error).message}`);
  });
}
