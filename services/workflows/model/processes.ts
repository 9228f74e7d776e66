import { z } from 'zod';
import { flag, httpUrl, plainText } from '../../../shared/protocol/values.js';
import { jsonObject } from './values.js';

const propertyName = plainText(200).min(1);

const reservedHeader = /^(webhook-.*|host|content-length|connection|transfer-encoding)$/i;

const headerName = z
  .string()
  .regex(/^[\w-]+$/, 'expected the name of a header')
  .refine((name) => !reservedHeader.test(name), 'the service sets this header itself');

/** The arguments of each built-in process. */
export const processArguments = {
  log: z.strictObject({ message: z.string().max(4000), level: z.enum(['debug', 'info', 'warn', 'error']).optional() }),

  'set-property': z
    .strictObject({
      name: propertyName.optional(),
      value: z.json().optional(),
      properties: jsonObject.optional(),
      on: z.enum(['payload', 'assets', 'workflow']).optional(),
    })
    .refine(
      ({ name, value, properties }) => (name === undefined ? properties && value === undefined : value !== undefined),
      'expected name and value, or properties',
    ),

  'create-version': z.strictObject({ label: plainText(200).optional(), comment: z.string().max(2000).optional() }),

  move: z.strictObject({
    to: plainText(1000).regex(/^(\/content\/dam(\/|$)|\$\{)/, 'expected a folder under /content/dam'),
    name: plainText(255).min(1).optional(),
  }),

  'apply-profile': z.strictObject({ profile: plainText(200).min(1), wait: flag.optional() }),

  'write-back': z.strictObject({ createVersion: flag.optional(), wait: flag.optional() }),

  webhook: z.strictObject({
    url: plainText(2000)
      .refine((url) => !/^[^/]*\/\/[^/?#]*\$\{/.test(url), 'the host cannot hold a placeholder')
      .pipe(httpUrl),
    headers: z.record(headerName, z.string().regex(/^[ -~]{0,4000}$/, 'expected one line of ASCII')).optional(),
    body: z.json().optional(),
  }),
};

export type ProcessName = keyof typeof processArguments;
export type ArgumentsOf<Name extends ProcessName> = z.output<(typeof processArguments)[Name]>;

export const processNames = Object.keys(processArguments) as ProcessName[];
