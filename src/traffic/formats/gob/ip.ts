import { isIPv4, isIPv6 } from 'node:net';

const V4_IN_V6 = Buffer.from('00000000000000000000ffff', 'hex');
const GROUPS = 8;

function canonical(ipv6: string): string {
  return new URL(`http://[${ipv6}]`).hostname.slice(1, -1);
}

/** Go holds an IPv4 address in 4 bytes or in 16. */
export function ipToText(bytes: Buffer): string {
  if (bytes.length === 0 || bytes.length === 4) return bytes.join('.');
  if (bytes.length !== 16) throw new Error(`an IP address of ${bytes.length} bytes`);
  if (bytes.subarray(0, V4_IN_V6.length).equals(V4_IN_V6)) return bytes.subarray(V4_IN_V6.length).join('.');
  return canonical(bytes.toString('hex').replace(/.{4}(?=.)/g, '$&:'));
}

export function ipToBytes(text: string): Buffer {
  if (text === '') return Buffer.alloc(0);
  if (isIPv4(text)) return Buffer.from(text.split('.').map(Number));
  if (!isIPv6(text)) throw new TypeError(`${JSON.stringify(text)} is not an IP address`);
  const [front = [], back = []] = canonical(text)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...front, ...Array<string>(GROUPS - front.length - back.length).fill(''), ...back];
  return Buffer.from(groups.map((group) => group.padStart(4, '0')).join(''), 'hex');
}
