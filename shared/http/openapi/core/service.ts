import { z } from 'zod';
import { statusSchema } from '../../../protocol/status.js';
import { okSchema } from '../envelopes.js';
import type { ApiSection } from '../section.js';

const open = { method: 'get', auth: 'none' } as const;
const keySetSchema = z.object({ keys: z.array(z.looseObject({ kid: z.string(), kty: z.string(), alg: z.string() })) });

export const serviceSection: ApiSection = {
  title: 'Service',
  description: 'What the service can do, and how it is doing. Runners answer the probes and the metrics too.',
  schemas: { Status: statusSchema },
  operations: [
    {
      id: 'getStatus',
      method: 'get',
      path: '/status',
      summary: "The token's client, and the workers, formats and limits",
      auth: 'bearer',
      responses: { 200: { description: 'The status.', body: statusSchema } },
    },
    {
      ...open,
      id: 'checkHealth',
      path: '/healthz',
      summary: 'Whether the process is alive',
      responses: { 200: { description: 'It is.', body: okSchema } },
    },
    {
      ...open,
      id: 'checkReadiness',
      path: '/readyz',
      summary: 'Whether it can take work',
      responses: {
        200: { description: 'It can.', body: okSchema },
        503: 'It is shutting down, its disk is full, or its database cannot be written.',
      },
    },
    {
      ...open,
      id: 'getMetrics',
      path: '/metrics',
      summary: 'Prometheus metrics',
      description: 'With `--metrics-token`, it needs that token as a bearer token.',
      responses: {
        200: { description: 'The metrics.', body: { 'text/plain': z.string() } },
        401: 'The metrics token is absent or wrong.',
      },
    },
    {
      ...open,
      id: 'getWorkerKeys',
      path: '/.well-known/renditor-workers/jwks.json',
      summary: 'The keys with which remote workers verify a job',
      responses: { 200: { description: 'A JSON Web Key Set.', body: keySetSchema } },
    },
    {
      ...open,
      id: 'getOpenApi',
      path: '/openapi.json',
      summary: 'This description of the API',
      responses: { 200: { description: 'An OpenAPI 3.1 document.', body: z.looseObject({ openapi: z.string() }) } },
    },
  ],
};
