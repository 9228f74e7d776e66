packages:
  __APP_PACKAGE__:
    actions:
      circle-crop:
        function: index.js
        limits:
          memorySize: 512
