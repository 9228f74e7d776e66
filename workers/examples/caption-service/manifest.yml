packages:
  __APP_PACKAGE__:
    actions:
      caption-service:
        function: index.ts
        inputs:
          captionUrl: $CAPTION_URL
          captionKey: $CAPTION_KEY
