packages:
  __APP_PACKAGE__:
    actions:
      colour-names:
        function: index.js
        limits:
          memorySize: 512
