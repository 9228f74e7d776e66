import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { metascopes } from '../../shared/protocol/scopes.js';
import type { Client } from '../../shared/store/clients.js';
import { decodeText } from '../../shared/text/decode.js';
import { UsageError } from './options.js';

export interface JwtKeys {
  publicKey: string;
  /** Absent when the user brought the public key and keeps the private one. */
  privateKey?: string;
}

export function newJwtKeys(): JwtKeys {
  return generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
}

/** From a PEM public key or certificate, such as the one that was uploaded to Adobe's console. */
export async function readJwtKeys(path: string): Promise<JwtKeys> {
  try {
    const key = createPublicKey(decodeText(await readFile(path)));
    if (key.asymmetricKeyType !== 'rsa')
      throw new Error(`RS256 needs an RSA key, and this one is ${String(key.asymmetricKeyType)}`);
    return { publicKey: key.export({ type: 'spki', format: 'pem' }).toString() };
  } catch (error) {
    throw new UsageError(`${path} is not an RSA public key or certificate in PEM form: ${(error as Error).message}`);
  }
}

/** Credentials in the form that Adobe's client takes. Without `imsEndpoint` it would send the secret to Adobe. */
export function integrationOf(client: Client, secret: string, url: string, keys: JwtKeys | undefined): object {
  const address = { url, imsEndpoint: url };
  if (keys) {
    const held = Object.entries(metascopes).filter(([, scopes]) =>
      scopes.some((scope) => client.scopes.includes(scope)),
    );
    const technicalAccount = {
      id: client.accountId,
      org: client.orgId,
      clientId: client.id,
      clientSecret: secret,
      privateKey: keys.privateKey,
    };
    return { metascopes: held.map(([name]) => name), technicalAccount, ...address };
  }
  return {
    TYPE: 'oauthservertoserver',
    ORG_ID: client.orgId,
    CLIENT_ID: client.id,
    CLIENT_SECRETS: [secret],
    SCOPES: client.scopes,
    TECHNICAL_ACCOUNT_ID: client.accountId,
    TECHNICAL_ACCOUNT_EMAIL: client.accountId.toLowerCase(),
    ...address,
  };
}
