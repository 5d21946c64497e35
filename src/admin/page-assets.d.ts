/** Made from src/admin/page by the build. */
declare module 'page:assets' {
  export const script: string;
  export const style: string;
}
