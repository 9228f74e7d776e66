import type { Credentials } from '../../../../shared/client/index.js';

const isText = (value: unknown): value is string => typeof value === 'string';

/** Reads pasted credentials. Its errors quote nothing, since the text holds a secret. */
export function parseCredentials(text: string): Credentials {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text.trim());
  } catch {
    throw new Error('This is not valid JSON. Paste the whole file, from { to }.');
  }
  const { CLIENT_ID, CLIENT_SECRETS, technicalAccount } = Object(parsed) as Record<string, unknown>;
  // The JWT form names the same id and secret.
  const { clientId, clientSecret } = Object(technicalAccount) as Record<string, unknown>;
  const id = CLIENT_ID ?? clientId;
  const secrets = [CLIENT_SECRETS ?? clientSecret].flat().filter(isText);
  if (!isText(id) || !secrets.length) throw new Error('The credentials need a CLIENT_ID and CLIENT_SECRETS.');
  return { CLIENT_ID: id, CLIENT_SECRETS: secrets };
}
