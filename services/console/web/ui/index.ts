// The components and hooks that pages share. Their CSS classes are in ../styles.
export type { PageProps } from '../app/page.js';
export { href, navigate } from '../app/route.js';
export { useSession } from '../app/session.js';
export { CodeBlock, CopyButton } from './code.js';
export { Field, IconButton, Segmented } from './controls.js';
export { Dialog } from './dialog.js';
export { DropZone } from './drop-zone.js';
export { formatBytes, formatCount, formatDuration, formatLog, formatName, messageOf } from './format.js';
export { Card, Facts, PageHeader, Table, Time, useTitle } from './layout.js';
export { Badge, Empty, ErrorNotice, Loading, Notice, type Tone } from './states.js';
export { useAction } from './use-action.js';
export { useLoad } from './use-load.js';
