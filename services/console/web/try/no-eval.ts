import { config } from 'zod/v4/core';

// Zod tries `new Function` as the first schema is made, which the content security policy reports as a breach.
config({ jitless: true });
