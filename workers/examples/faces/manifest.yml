packages:
  __APP_PACKAGE__:
    actions:
      faces:
        function: index.js
        limits:
          memorySize: 1024
