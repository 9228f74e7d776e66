import { Scope } from '../../../shared/protocol/scopes.js';
import { webhookRequestSchema, webhookSchema } from '../../../shared/protocol/webhook.js';
import { type ApiSection, okSchema } from '../../../shared/http/api-description.js';

const route = { path: '/webhook', scope: Scope.compute };
const none = { 404: 'The client has no webhook.' };

export const webhooksSection: ApiSection = {
  title: 'Webhooks',
  description:
    'Each event as a POST of `{type, timestamp, position, data}`: in order, at least once, and signed in the Standard Webhooks scheme.',
  schemas: { Webhook: webhookSchema },
  operations: [
    {
      ...route,
      id: 'setWebhook',
      method: 'put',
      summary: "Set the client's webhook",
      body: webhookRequestSchema,
      example: { url: 'https://example.com/renditor-events' },
      responses: {
        200: { description: 'The webhook, with its signing secret.', body: webhookSchema },
        403: `The client has not registered, or the token lacks the scope \`${Scope.compute}\`.`,
      },
    },
    {
      ...route,
      id: 'getWebhook',
      method: 'get',
      summary: 'See how delivery is going',
      responses: { 200: { description: 'The webhook.', body: webhookSchema }, ...none },
    },
    {
      ...route,
      id: 'removeWebhook',
      method: 'delete',
      summary: 'Remove the webhook',
      responses: { 200: { description: 'It is gone.', body: okSchema }, ...none },
    },
  ],
};
