import { createHash, createPrivateKey, createPublicKey, randomUUID, type JsonWebKey } from 'node:crypto';

export const tokenLifetimeSeconds = 60;

export const hashOf = (body: string | Buffer): string => createHash('sha256').update(body).digest('hex');

export interface JobTokens {
  /** The public key, as a JSON Web Key Set. */
  keys: { keys: JsonWebKey[] };
  /** Signs a token that is valid only for this body, sent to this URL. */
  sign(call: {
    url: URL;
    clientId: string;
    client?: { name: string; groups: readonly string[] };
    body: string;
  }): Promise<string>;
}

/** `signingKey` is an EC P-256 private key in PEM form. */
export function createJobTokens(signingKey: string, publicUrl: () => string): JobTokens {
  const key = createPrivateKey(signingKey);
  const { crv, kty, x, y } = createPublicKey(key).export({ format: 'jwk' });
  // The thumbprint of RFC 7638.
  const kid = createHash('sha256').update(JSON.stringify({ crv, kty, x, y })).digest('base64url');
  return {
    keys: { keys: [{ crv, kty, x, y, kid, alg: 'ES256', use: 'sig' }] },
    async sign({ url, clientId, client, body }) {
      const { default: jwt } = await import('jsonwebtoken');
      return jwt.sign({ body_sha256: hashOf(body), client_name: client?.name, groups: client?.groups }, key, {
        algorithm: 'ES256',
        keyid: kid,
        issuer: publicUrl().replace(/\/+$/, ''),
        audience: url.origin + url.pathname,
        subject: clientId,
        jwtid: randomUUID(),
        expiresIn: tokenLifetimeSeconds,
      });
    },
  };
}
