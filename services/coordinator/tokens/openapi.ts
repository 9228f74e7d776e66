import { tokenErrorSchema, tokenRequestSchema, tokenResponseSchema } from '../../../shared/protocol/tokens.js';
import { type ApiSection, type Operation, rateLimited } from '../../../shared/http/api-description.js';

const oauthForm = tokenRequestSchema.omit({ jwt_token: true });
const exchangeForm = tokenRequestSchema.pick({ client_id: true, client_secret: true, jwt_token: true });

function grant(
  form: typeof oauthForm | typeof exchangeForm,
  route: Pick<Operation, 'id' | 'path' | 'summary' | 'description'>,
): Operation {
  return {
    ...route,
    method: 'post',
    auth: 'none',
    body: { 'application/x-www-form-urlencoded': form, 'multipart/form-data': form },
    responses: {
      200: { description: 'An access token.', body: tokenResponseSchema },
      400: { description: 'The credentials were refused, or the form cannot be read.', body: tokenErrorSchema },
      429: rateLimited,
    },
  };
}

export const tokensSection: ApiSection = {
  title: 'Tokens',
  description: 'Trade the credentials from `renditor clients create` for an access token.',
  schemas: { Token: tokenResponseSchema, TokenError: tokenErrorSchema },
  operations: [
    grant(oauthForm, {
      id: 'getToken',
      path: '/ims/token/v3',
      summary: 'Get an access token',
      description: 'The fields may also stand in the query, and the id and the secret in HTTP Basic.',
    }),
    grant(oauthForm, { id: 'getTokenV4', path: '/ims/token/v4', summary: 'The same, under another name' }),
    grant(exchangeForm, {
      id: 'exchangeJwt',
      path: '/ims/exchange/jwt',
      summary: 'Trade a signed JWT for an access token',
      description: 'For a client made with `--jwt`. Here `expires_in` counts milliseconds.',
    }),
    grant(exchangeForm, { id: 'exchangeJwtV1', path: '/ims/exchange/v1/jwt', summary: 'The same, under another name' }),
  ],
};
