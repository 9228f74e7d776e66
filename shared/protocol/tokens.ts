import { z } from 'zod';

/** The fields of a token request, from its form and its query together. */
export const tokenRequestSchema = z.object({
  grant_type: z.string().optional().describe('client_credentials, or authorization_code for a sign-in code'),
  client_id: z.string().optional(),
  client_secret: z.string().optional(),
  scope: z.string().optional().describe("Separated by commas or spaces. All of the client's by default."),
  code: z.string().optional().describe('A one-time sign-in code'),
  jwt_token: z.string().optional().describe('The RS256 assertion, for the JWT exchange'),
});

export const tokenResponseSchema = z.object({
  access_token: z.string(),
  token_type: z.literal('bearer'),
  expires_in: z.number().describe('Seconds; milliseconds from the JWT exchange, as at Adobe'),
});

export const tokenErrorSchema = z.object({ error: z.string(), error_description: z.string() });

/** What `renditor clients create --json` prints: Adobe's OAuth integration, with the service's address. */
export const credentialsSchema = z.looseObject({
  CLIENT_ID: z.string(),
  CLIENT_SECRETS: z.array(z.string()).min(1),
  ORG_ID: z.string().optional(),
  SCOPES: z.array(z.string()).optional(),
  url: z.string().optional(),
  imsEndpoint: z.string().optional(),
});

export type TokenRequest = z.output<typeof tokenRequestSchema>;
export type TokenResponse = z.output<typeof tokenResponseSchema>;
export type Credentials = z.output<typeof credentialsSchema>;
