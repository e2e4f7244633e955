;; A whole box with no SDK: the transductor `echo`, which sends each message on unchanged.
(component
  ;; Only the parts of the host that it uses.
  (import "astrakahn:box/host@1.0.0" (instance $host
    (type $b (record (field "bytes" (list u8)) (field "ends" (list u32))))
    (export "batch" (type $batch (eq $b)))
    (type $o (record (field "messages" $batch) (field "causes" (list u32))))
    (export "output" (type $output (eq $o)))
    (type $f (record (field "cause" u32) (field "reason" string)))
    (export "refusal" (type $refusal (eq $f)))
    (type $r (record (field "messages" $batch) (field "starts" (list u32))))
    (export "run" (type (eq $r)))
    (export "emit" (func
      (param "outputs" (list $output)) (param "refusals" (list $refusal)) (param "done" u32)
      (result u32)))))
  (alias export $host "batch" (type $batch))
  (alias export $host "run" (type $run))

  ;; The memory has a module of its own, since `emit` needs it and the code needs `emit`.
  (core module $heap (memory (export "memory") 1))
  (core instance $heap (instantiate $heap))
  (alias core export $heap "memory" (core memory $memory))
  (core func $emit (canon lower (func $host "emit") (memory $memory)))

  (core module $code
    (import "env" "memory" (memory 1))
    (import "env" "emit" (func $emit (param i32 i32 i32 i32 i32) (result i32)))

    ;; 0: the description's address and length. 16: zeros, which spell `ok`.
    ;; 32: one `output`. 64: the description. From 1024: the heap.
    (data (i32.const 0) "\40\00\00\00\50\00\00\00")
    (data (i32.const 64)
      "{\"boxes\": [{\"name\": \"echo\", \"category\": \"T\", \"outputs\": 1, \"encoding\": \"json\"}]}")
    (global $free (mut i32) (i32.const 1024))

    ;; Hands out memory in order. `transduce` takes it all back.
    (func $realloc (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
      (local $start i32)
      (local.set $start (i32.and (i32.add (global.get $free) (i32.const 7)) (i32.const -8)))
      (global.set $free (i32.add (local.get $start) (local.get $size)))
      (loop $grow
        (if (i32.ge_u (i32.shr_u (global.get $free) (i32.const 16)) (memory.size))
          (then (drop (memory.grow (i32.const 1))) (br $grow))))
      (local.get $start))

    (func (export "describe") (result i32) (i32.const 0))
    (func (export "set-up") (param i32 i32 i32 i32 i32 i32) (result i32) (i32.const 16))

    (func (export "transduce")
      (param $bytes i32) (param $length i32) (param $ends i32) (param $count i32)
      (local $causes i32) (local $index i32)
      ;; Message i is caused by input i. A batch is never empty.
      (local.set $causes (call $realloc (i32.const 0) (i32.const 0) (i32.const 4)
        (i32.mul (local.get $count) (i32.const 4))))
      (loop $next
        (i32.store (i32.add (local.get $causes) (i32.mul (local.get $index) (i32.const 4)))
          (local.get $index))
        (local.set $index (i32.add (local.get $index) (i32.const 1)))
        (br_if $next (i32.lt_u (local.get $index) (local.get $count))))
      (i32.store (i32.const 32) (local.get $bytes))
      (i32.store (i32.const 36) (local.get $length))
      (i32.store (i32.const 40) (local.get $ends))
      (i32.store (i32.const 44) (local.get $count))
      (i32.store (i32.const 48) (local.get $causes))
      (i32.store (i32.const 52) (local.get $count))
      ;; One output, no refusals, and all the inputs done.
      (drop (call $emit (i32.const 32) (i32.const 1) (i32.const 0) (i32.const 0) (local.get $count)))
      (global.set $free (i32.const 1024)))

    ;; These must be there, though a transductor is never asked for them.
    (func (export "unused") (param i32 i32 i32 i32 i32 i32) (result i32) unreachable))

  (core instance $code (instantiate $code
    (with "env" (instance (export "memory" (memory $memory)) (export "emit" (func $emit))))))
  (alias core export $code "realloc" (core func $realloc))

  (type $o (enum "a" "b"))
  (export $operand "operand" (type $o))
  (type $f (record (field "at" u32) (field "blame" $operand) (field "reason" string)))
  (export $failed-step "failed-step" (type $f))

  (func $describe (result string)
    (canon lift (core func $code "describe") (memory $memory)))
  (func $set-up
    (param "name" string) (param "parameters" (list u8))
    (param "variables" (list (tuple string string))) (result (result (error string)))
    (canon lift (core func $code "set-up") (memory $memory) (realloc $realloc)))
  (func $transduce (param "inputs" $batch)
    (canon lift (core func $code "transduce") (memory $memory) (realloc $realloc)))
  (func $induce
    (param "inputs" $batch) (param "continued" bool) (param "credit" u32)
    (result (option (list u8)))
    (canon lift (core func $code "unused") (memory $memory) (realloc $realloc)))
  (func $reduce (param "first" $run) (result (result (list u8) (error $failed-step)))
    (canon lift (core func $code "unused") (memory $memory) (realloc $realloc)))

  (instance $boxes
    (export "describe" (func $describe))
    (export "set-up" (func $set-up))
    (export "transduce" (func $transduce))
    (export "induce" (func $induce))
    (export "reduce" (func $reduce)))
  (export "astrakahn:box/boxes@1.0.0" (instance $boxes)))
