import { z } from 'zod';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { bounded, describeIssues, plainText } from '../../../shared/protocol/values.js';
import type { Element, Node } from '../tree/node.js';
import { checkSize, checkValueCount } from '../tree/properties.js';
import type { Json, Properties } from '../types.js';
import { type ElementModel, elementName, type Model, valueSchemas } from './models.js';

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);

/** `{"value": 1}` may be written as `1`. */
const orBare = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((sent) => (isObject(sent) ? sent : { value: sent }), schema);

const variationSchema = orBare(z.object({ title: plainText(255).optional(), value: z.json().optional() }));

const variationName = elementName.refine((name) => name !== 'master');

const elementSchema = z
  .looseObject({
    value: z.json().optional(),
    variations: bounded(z.record(variationName, variationSchema.nullable())).optional(),
  })
  .refine((sent) => 'value' in sent || 'variations' in sent || 'dataType' in sent, 'expected a value or variations');

const elementsSchema = bounded(z.record(z.string(), orBare(elementSchema)));

function checkedValue({ name, type, multiple }: ElementModel, value: Json): Json {
  if (value === null) return null;
  const one: z.ZodType<Json> = valueSchemas[type];
  const result = multiple
    ? bounded(z.array(one)).safeParse(Array.isArray(value) ? value : [value])
    : one.safeParse(value);
  if (result.success) return result.data;
  throw new HttpError(400, `Could not update fragment data of element ${describeIssues(result.error, [name])}`);
}

const elementsIn = (node: Node): Map<string, Element> => new Map(Object.entries(node.elements ?? {}));

/** Returns the fragment with the sent elements changed. A variation that is null is removed. */
export function withElements(node: Node, model: Model, sent: Json = {}): Node {
  checkSize('elements', sent);
  const elements = elementsIn(node);
  for (const [name, change] of Object.entries(parseOrRefuse(elementsSchema, sent, ['elements']))) {
    const field = model.elements.find((it) => it.name === name);
    if (!field) throw new HttpError(400, `Could not update content element ${name}: the model has no such element`);
    const before = elements.get(name);
    const value = change.value === undefined ? (before?.value ?? null) : checkedValue(field, change.value);
    const variations = new Map(Object.entries(before?.variations ?? {}));
    for (const [key, variation] of Object.entries(change.variations ?? {})) {
      const kept = variations.get(key) ?? { value };
      if (variation === null) variations.delete(key);
      else {
        const title = variation.title ?? kept.title;
        const own = variation.value === undefined ? kept.value : checkedValue(field, variation.value);
        variations.set(key, { value: own, ...(title && { title }) });
      }
    }
    elements.set(name, { value, variations: Object.fromEntries(variations) });
  }
  const missing = model.elements.find(({ name, required }) => required && (elements.get(name)?.value ?? '') === '');
  if (missing) throw new HttpError(400, `Could not update fragment data of element ${missing.name}: it is required`);
  const changed = { ...node, elements: Object.fromEntries(elements) };
  checkSize('elements', changed.elements);
  checkValueCount('elements', node.elements, changed.elements);
  return changed;
}

/** The elements as the API shows them: those of the current model, in the model's order. */
export function describeElements(node: Node, model: Model): Properties {
  const elements = elementsIn(node);
  const described = model.elements.map(({ name, title = name, type, multiple, mimeType = 'text/html' }) => {
    const dataType = type === 'text' || type === 'reference' ? 'string' : type;
    const kind = { dataType, multiValue: multiple, ':type': type === 'text' ? mimeType : dataType };
    const { value = null, variations = {} } = elements.get(name) ?? {};
    const shown = Object.entries(variations).map(([key, variation]) => [key, { title: key, ...kind, ...variation }]);
    const all = { variations: Object.fromEntries(shown) as Properties, variationsOrder: Object.keys(variations) };
    return [name, { title, ...kind, value, ...all }] as const;
  });
  return { elementsOrder: model.elements.map(({ name }) => name), elements: Object.fromEntries(described) };
}
