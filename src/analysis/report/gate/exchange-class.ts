import { declaredKind } from '../../../core/content/kind.ts';
import { fieldValue, mediaType, type Request, type Response } from '../../../core/http/message.ts';
import { splitTarget } from '../../../core/http/query.ts';
import { SWITCHING_PROTOCOLS } from '../../../core/http/status.ts';

/** Coverage is measured on the `dynamic` exchanges, and on the assets only when there is nothing else. */
export type ExchangeClass = 'dynamic' | 'asset' | 'upgrade';

/** As in `/app.min.js`. A source map goes with its script. */
const ASSET_PATH = /\.(?:[cm]?js|css|map|woff2?|ttf|otf|eot|svg|png|jpe?g|gif|webp|avif|ico|bmp)$/i;
/** As in `image/png` or `application/x-font-woff`. */
const IMAGE_OR_FONT = /^image\/|\bfont\b|ms-fontobject$/;

export function isAssetPath(path: string): boolean {
  return ASSET_PATH.test(path);
}

/** Either answer may be unknown. A 304 has no content type, so the mirror's then tells. */
export function classOf(request: Request, app?: Response, mirror?: Response): ExchangeClass {
  const isUpgrade = app ? app.status === SWITCHING_PROTOCOLS : /websocket/i.test(fieldValue(request, 'upgrade') ?? '');
  if (isUpgrade) return 'upgrade';
  if (request.method !== 'GET') return 'dynamic';
  const type = (app && mediaType(app)) || (mirror && mediaType(mirror)) || '';
  return isAssetPath(splitTarget(request.target).path) || isAssetType(type) ? 'asset' : 'dynamic';
}

function isAssetType(type: string): boolean {
  const kind = declaredKind(type);
  return kind === 'script' || kind === 'style' || IMAGE_OR_FONT.test(type);
}
