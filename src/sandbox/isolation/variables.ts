import type { Environment } from '../../proxy/process/environment.ts';

/** The variables that name a file of trusted certificates, to one client or another. */
export const TRUST_VARIABLES: readonly string[] = [
  'SSL_CERT_FILE',
  'NODE_EXTRA_CA_CERTS',
  'REQUESTS_CA_BUNDLE',
  'CURL_CA_BUNDLE',
  'AWS_CA_BUNDLE',
  'HTTPLIB2_CA_CERTS',
  'PERL_LWP_SSL_CA_FILE',
  'GIT_SSL_CAINFO',
  'DENO_CERT',
];

/** A proxy is outside, so a client that is sent to one would reach nothing. */
const PROXY_VARIABLE = /^(?:https?|all)_proxy$/i;

/** The user's environment for an isolated command, with what the gateway adds. */
export function isolatedEnvironment(own: Environment, added: Environment): Environment {
  return {
    // Now and then `npm start` looks for a newer npm, and only one side would make that call.
    npm_config_update_notifier: 'false',
    ...Object.fromEntries(Object.entries(own).filter(([name]) => !PROXY_VARIABLE.test(name))),
    ...added,
    JAVA_TOOL_OPTIONS: `${own.JAVA_TOOL_OPTIONS ?? ''} ${added.JAVA_TOOL_OPTIONS}`.trim(),
  };
}
