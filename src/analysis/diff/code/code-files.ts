// Scripts and style sheets whose URLs have no fingerprint, so that one name stands for the old code and the new.

import tokensOf from 'js-tokens';
import { parseJson } from '../../../core/content/json-tree.ts';
import { BODY, type Difference, type Observer, wholePlace } from '../difference.ts';
import { alignLiterals, isComment } from './literals.ts';

const STYLE_COMMENT = /\/\*[\s\S]*?\*\//g;
/** As in `cb(`, or Express's `/**\/ typeof cb === 'function' && cb(`. Its group is the name. */
const CALL = /^\s*(?:\/\*\*\/\s*)?(?:typeof [^&]{1,200}&&\s*)?([\w$.[\]]{1,200})\s*\(/;

export function alignCodeFiles(kind: 'script' | 'style', old: string, copy: string, observer: Observer): void {
  if (old === copy) return;
  const differ = (difference: Difference): void => {
    if (!difference.isBuilt || !observer.comparesCode) return observer.differ(difference);
    const values = [withoutComments(old, kind), withoutComments(copy, kind)] as const;
    observer.differ({ ...difference, values, isBuilt: values[0] === values[1] });
  };
  if (kind === 'script') alignLiterals(old, copy, wholePlace(BODY), { ...observer, differ });
  else differ({ kind: 'changed', place: wholePlace(BODY), old, copy, isBuilt: true });
}

function withoutComments(code: string, kind: 'script' | 'style'): string {
  const rest =
    kind === 'script'
      ? Array.from(tokensOf(code), (token) => (isComment(token) ? '' : token.value)).join('')
      : code.replace(STYLE_COMMENT, '');
  return rest.replace(/\s+/g, ' ').trim();
}

/** True for a script that calls the function which its request names, or that only hands some JSON to a function. */
export function isJsonp(text: string, target: string): boolean {
  if (/[?&](?:callback|jsonp)=/.test(target)) return true;
  const [call, name] = CALL.exec(text) ?? [];
  if (call === undefined) return false;
  if (
    target
      .split(/[?&]/)
      .slice(1)
      .some((parameter) => parameter.endsWith(`=${name}`))
  )
    return true;
  const argument = text.slice(call.length).trimEnd().replace(/\);?$/, '');
  return /^\s*[[{]/.test(argument) && parseJson(argument) !== undefined;
}
