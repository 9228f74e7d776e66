import { config } from 'zod/v4/core';

// Zod tests `new Function` when the first schema is made, which would violate the content security policy.
config({ jitless: true });
