packages:
  __APP_PACKAGE__:
    actions:
      shell-script:
        function: index.js
