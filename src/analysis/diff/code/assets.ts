import { isWordy } from '../../../core/content/randomness.ts';
import { splitTarget } from '../../../core/http/query.ts';

const CODE = 'm?js|css';
const EXTENSION = `${CODE}|map|wasm|woff2?|ttf|otf|eot|svg|png|jpe?g|gif|webp|avif|ico|webmanifest`;
const URL_CHARACTER = String.raw`[^\s"'<>()=,\\]`;

/** Finds the URLs of scripts, styles, fonts and images in a text. */
export const ASSET_URL = new RegExp(
  String.raw`(?<!${URL_CHARACTER})${URL_CHARACTER}{1,300}\.(?:${EXTENSION})(?![\w.])(?:\?[^\s"'<>),\\]{0,200})?`,
  'g',
);

const IS_CODE = new RegExp(`^(?:${CODE})$`);
const IS_ASSET = new RegExp(`^(?:${EXTENSION})$`);
/** As in `/assets/` or `/_next/`. */
const BUILD_FOLDER = /\/(?:assets|static|build|dist|packs|bundles?|immutable|_[a-z]+)\//i;
/** As in `?3f9a1c` or `?v=2`. A short `h` or `m` is a height or a mode. */
const VERSION_PARAMETER =
  /(?<=[?&])(?:[\da-f]{6,}(?=&|$)|(v|ver|version|t|ts|hash|id|rev|dpl|build|itok)=[\w.-]+|([mh])=[\w.-]{6,})/gi;
/** As in `index-B_x-9aQ2.js`. Some bundlers' fingerprints may hold a dash themselves. */
const DASHED_FINGERPRINT = /(?<=[-.])[\w-]{8}(?=\.\w+$)/;
/** As in `/logo-3f9a1c7e.png`, where a name stands before it. */
const FINGERPRINT_AFTER_NAME = /(?<=\/[a-z_-]{2,40}[-.])(?=\d*[a-f])[\da-f]{8,}(?=\.\w+$)/;
/** With a star for its fingerprint: `/chunks/a.js`, `chunk-*.js` or `412.*.js`. */
const CHUNK = /\/chunks\/|(?:^|\/)(?:chunk|\d*)[-.]?\*[^/]*$/;
/** As in `/Qx7-Lm2Z.js`. */
const BARE_NAME = /(?<=\/)[\w-]{8}(?=\.\w+$)/;
const CHUNK_FOLDER = /\/(?:chunks|immutable|_[a-z]+)\//;
const SHORTEST_FINGERPRINT = 8;

export function extensionOf(url: string): string {
  return /\.(\w+)$/.exec(splitTarget(url).path)?.[1] ?? '';
}

function isFingerprint(piece: string): boolean {
  if (piece.length < SHORTEST_FINGERPRINT) return false;
  return /^[\da-f]+$/.test(piece) || (/\d|.[A-Z]/.test(piece) && !isWordy(piece));
}

/** Among a bundler's chunks, a hash is one whatever it reads like. */
function isBareHash(path: string): boolean {
  const name = BARE_NAME.exec(path)?.[0];
  if (name === undefined) return false;
  const mayBeWord = CHUNK_FOLDER.test(path) && (path.includes('/chunks/') || /[\dA-Z]/.test(name));
  return mayBeWord || (BUILD_FOLDER.test(`/${path}`) && isFingerprint(name));
}

/** An asset's path with each fingerprint as `*`. An uploaded image may have a random name too, and is no asset. */
function withoutFingerprints(url: string): string {
  const { path } = splitTarget(url);
  const extension = extensionOf(path);
  const isBuilt =
    IS_CODE.test(extension) || extension === 'map' || (IS_ASSET.test(extension) && BUILD_FOLDER.test(`/${path}`));
  // In the name of an image, a number is the product's.
  const mayBeNumber = IS_CODE.test(extension) || extension === 'map';
  const starred = (piece: string): string => (isFingerprint(piece) && (mayBeNumber || /\D/.test(piece)) ? '*' : piece);
  const general = (segment: string): string => {
    const pieces = segment.replace(/[^.-]+/g, starred);
    return pieces === segment ? segment.replace(DASHED_FINGERPRINT, starred) : pieces;
  };
  if (IS_CODE.test(extension) && isBareHash(path)) return path.replace(BARE_NAME, '*').replace(/[^/]+/g, general);
  if (isBuilt) return path.replace(/[^/]+/g, general);
  return IS_ASSET.test(extension) ? path.replace(FINGERPRINT_AFTER_NAME, '*') : path;
}

export function isFingerprinted(url: string): boolean {
  return withoutFingerprints(url) !== splitTarget(url).path;
}

/** True for a script or a style that a bundler has split off, and whose name means nothing. */
export function isChunk(url: string): boolean {
  return IS_CODE.test(extensionOf(url)) && CHUNK.test(withoutFingerprints(url));
}

/** True when two URLs name the same asset of two builds. */
export function isSameAsset(app: string, copy: string): boolean {
  const queryOf = (url: string): string => url.slice(splitTarget(url).path.length).replace(VERSION_PARAMETER, '$1$2');
  const isCode = IS_CODE.test(extensionOf(app));
  // An image's `id` may choose the image.
  const isChosen = !isCode && /[?&]id=/.test(app) && splitTarget(app).query !== splitTarget(copy).query;
  if (extensionOf(app) !== extensionOf(copy) || queryOf(app) !== queryOf(copy) || isChosen) return false;
  if (withoutFingerprints(app) === withoutFingerprints(copy) || (isChunk(app) && isChunk(copy))) return true;
  // A short fingerprint can read as a word by chance, but hardly on both sides.
  const withoutLast = (url: string): string => splitTarget(url).path.replace(/[-./][\w-]{8}(?=\.\w+$)/, '*');
  return isCode && withoutLast(app) === withoutLast(copy) && (isFingerprinted(app) || isFingerprinted(copy));
}

/** As in `src="/app.js?v=2"` or `url(/logo.png)`. Its groups are the path and the query. */
const NAMED_ASSET = new RegExp(
  String.raw`\.(?:${EXTENSION})(?<=["'=(]([^\s"'<>=(]{1,300}))(\?[^\s"'<>]{0,200})?[\s"'>)]`,
  'g',
);

export function isCodeUrl(url: string): boolean {
  return IS_CODE.test(extensionOf(url));
}

/** The URLs of the assets that a page names. */
export function assetUrlsIn(page: string): string[] {
  // From each extension backwards, which is far quicker than from each quote onwards.
  const found = page.matchAll(NAMED_ASSET);
  return Array.from(found, ([, path = '', query = '']) => path + query);
}
