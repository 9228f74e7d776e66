import ipaddr from 'ipaddr.js';

export type Address = ipaddr.IPv4 | ipaddr.IPv6;

/** The address that a text spells, with an IPv4-mapped one as plain IPv4. Undefined for a name. */
export function parseAddress(text: string): Address | undefined {
  if (ipaddr.IPv4.isValidFourPartDecimal(text)) return ipaddr.IPv4.parse(text);
  return ipaddr.IPv6.isValid(text) ? ipaddr.process(text) : undefined;
}

export function isInRange(address: Address, [base, bits]: [Address, number]): boolean {
  return address.kind() === base.kind() && address.match(base, bits);
}

const globalUnicast = ipaddr.parseCIDR('2000::/3');
const nat64 = ipaddr.parseCIDR('64:ff9b::/96');

/** Azure's virtual machines reach their host agent at this address, though it lies in a public range. */
const azureHostAgent = '168.63.129.16';

/** Whether an address belongs to the public internet. Whatever is not known to be public is not. */
export function isPublicAddress(address: Address): boolean {
  if (address.kind() === 'ipv4') return address.range() === 'unicast' && address.toString() !== azureHostAgent;
  const bytes = address.toByteArray();
  const embedded = ipaddr.fromByteArray(bytes.slice(12));
  // An IPv6-only network reaches every IPv4 host through NAT64, so the embedded address decides.
  if (isInRange(address, nat64)) return isPublicAddress(embedded);
  // ISATAP tunnels to the address that follows its marker. 6to4 and Teredo are ranges of their own, and never public.
  const isatap = bytes[9] === 0 && bytes[10] === 0x5e && bytes[11] === 0xfe;
  if (isatap && !isPublicAddress(embedded)) return false;
  return isInRange(address, globalUnicast) && address.range() === 'unicast';
}
