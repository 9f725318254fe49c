enabled: false
uri: null
detail: problem
