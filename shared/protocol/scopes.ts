/** The scopes that routes ask for. */
export const Scope = Object.freeze({
  compute: 'asset_compute',
  assetsRead: 'assets_read',
  assetsWrite: 'assets_write',
});

/** What each metascope of a JWT assertion stands for. */
export const metascopes: Readonly<Record<string, readonly string[]>> = {
  asset_compute_meta: ['openid', 'AdobeID', Scope.compute, 'read_organizations'],
  event_receiver_api: ['event_receiver', 'event_receiver_api'],
  ent_adobeio_sdk: ['adobeio_api', 'additional_info.roles', 'additional_info.projectedProductContext'],
  ent_aem_cloud_api: [Scope.assetsRead, Scope.assetsWrite],
};

/** The scopes of a new client. */
export const allScopes: readonly string[] = Object.values(metascopes).flat();
