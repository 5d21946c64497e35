/** The exchanges in the shop recordings: method, target, request body and status. */
export const SHOP = [
  ['GET', '/users/42?fields=name', '', 200],
  ['POST', '/users', '{"name":"Zoë"}', 201],
  ['DELETE', '/users/42', '', 204],
  ['GET', '/missing', '', 404],
  ['GET', '/stream', '', 200],
  ['GET', '/packed', '', 200],
  ['PUT', '/blobs/1', Array.from({ length: 256 }, (_, byte) => byte), 200],
  ['POST', '/forms', 'sent=in-chunks', 201],
].map(([method, target, body, status]) => ({ method, target, body: Buffer.from(body), status }));
