import { formatJson, isJsonObject, type Json, parseJson, scalarText } from '../../../core/content/json-tree.ts';

const HEADERS = {
  from: 'From',
  to: 'To',
  cc: 'Cc',
  replyTo: 'Reply-To',
  recipients: 'Envelope to',
  subject: 'Subject',
};

/** A mail is compared as JSON. This shows it, or one of its values, as a mail program would. */
export function asMail(json: string): string {
  const mail = parseJson(json);
  if (typeof mail === 'string') return mail;
  if (!isJsonObject(mail) || !('recipients' in mail)) return json;
  const head = Object.entries(HEADERS).flatMap(([key, name]) => {
    const values = [mail[key] ?? []].flat();
    return values.length > 0 ? `${name}: ${values.map(textOf).join(', ')}` : [];
  });
  const files = [mail.attachments ?? []].flat().filter(isJsonObject);
  const attached = files.map(({ name = null, content = '' }) => `Attachment ${textOf(name)}:\n${textOf(content)}`);
  const bodies = [mail.text, mail.html].flatMap((body) => (body ? textOf(body).trim() : []));
  return [head.join('\n'), ...bodies, ...attached].join('\n\n');
}

function textOf(value: Json): string {
  return isJsonObject(value) || Array.isArray(value) ? formatJson(value) : scalarText(value);
}
