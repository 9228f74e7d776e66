import type { KeyObject } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { HttpError } from '../../../shared/http/errors.js';
import { normalize } from '../../../shared/text/normalize.js';

/** The contents of an upload token. They describe the upload fully. */
export interface UploadClaims {
  org: string;
  folder: string;
  name: string;
  size: number;
  key: string;
  exp: number;
}

export const uploadExpired = (name: string) =>
  new HttpError(410, `The upload of ${name} has expired. Initiate it again.`);

export const signUploadToken = (claims: UploadClaims, secret: KeyObject): string =>
  jwt.sign(claims, secret, { noTimestamp: true });

export function verifyUploadToken(token: string, fileName: string, orgId: string, secret: KeyObject): UploadClaims {
  let claims: UploadClaims | undefined;
  try {
    claims = jwt.verify(token, secret, { algorithms: ['HS256'] }) as UploadClaims;
  } catch (error) {
    if (error instanceof jwt.TokenExpiredError) throw uploadExpired(fileName);
  }
  if (claims?.org !== orgId) throw new HttpError(400, `uploadToken: not one that was given out for ${fileName}`);
  if (claims.name !== normalize(fileName))
    throw new HttpError(400, `uploadToken: it is for ${claims.name}, not ${fileName}`);
  return claims;
}
