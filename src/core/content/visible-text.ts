import { Parser } from 'htmlparser2';

/** What a reader sees of a page, without its tags, scripts and styles. */
export function visibleText(page: string): string {
  let text = '';
  let isCode = false;
  new Parser({
    onopentagname(tag) {
      isCode = tag === 'script' || tag === 'style';
      text += ' ';
    },
    onclosetag() {
      isCode = false;
    },
    ontext(more) {
      if (!isCode) text += more;
    },
  }).end(page);
  return text;
}
