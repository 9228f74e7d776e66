// The part of Swagger UI's API that the reference page uses. The package ships no types.
declare module 'swagger-ui-dist/swagger-ui-es-bundle.js' {
  import type { createElement } from 'react';

  export interface System {
    /** Swagger UI has its own copy of React, which cannot render the elements of ours. */
    React: { createElement: typeof createElement };
    layoutActions: {
      show(key: string[], shown: boolean): void;
      updateFilter(phrase: string): void;
    };
  }

  /** A collection of Immutable.js. */
  interface Collection<Item> {
    size: number;
    map(change: (item: Item) => Item): this;
    filter(keep: (item: Item) => boolean): this;
  }

  type Operations = Collection<{ getIn(path: string[]): unknown }>;

  interface Tag {
    get(key: 'operations'): Operations;
    update(key: 'operations', change: (operations: Operations) => Operations): Tag;
  }

  export type TaggedOperations = Collection<Tag>;

  export interface ParametersProps {
    pathMethod: [path: string, method: string];
  }

  export default function SwaggerUI(options: Record<string, unknown>): System;
}
