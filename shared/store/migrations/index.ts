import type { Schema } from '../migrate.js';
import { createComputeTables } from './001-compute.js';

export const computeSchema: Schema = { part: 'compute', migrations: [createComputeTables] };
