graph [
  node [ id 0 label "a" ]
  node [ id 1 label "b" ]
  node [ id 2 label "c" ]
  edge [ source 0 target 1 metric 2 ]
  edge [ source 1 target 2 metric 3 ]
  edge [ source 0 target 2 metric 4 ]
]
