# Factorises each symmetric positive definite matrix A as L·Lᵀ, in square blocks.
#
#   ak-host run app.ak --in input.jsonl --set block=2
#
# Each block of the lower triangle is a message, with its row `i`, its column `j`, and the
# number `k` of updates that it has had. It goes round a loop until k = j, and is then finished:
#
#   k < j        update   A[i,j] -= L[i,k] · L[j,k]ᵀ
#   k = j = i    factor   L[j,j] · L[j,j]ᵀ = A[j,j]
#   k = j < i    solve    L[i,j] · L[j,j]ᵀ = A[i,j]
#
# Nothing here schedules the work. A table sends a block to its kernel once the operands have
# met, so all the blocks that are ready run in parallel, and a later column can start before an
# earlier one is over. A block takes its updates in order of k, so it is rounded in the same way
# on every run.
net main [block=64] (matrices | factors)

  synch route (blocks | stale, diagonal, below)
  {
  start:
    on blocks.(j, k) & k < j send this => stale;
    on blocks.(i, j, k) & k = j && i = j send this => diagonal;
    on blocks.else send this => below;
  }

  tab [i:2^63, j:2^63] synch meet_pivot (below, pivots | _1)
  {
    store target:below;
  start: on below do target := this goto pivot;
  pivot: on pivots send (target, this) => _1 goto start;
  }

  tab [i:2^63, j:2^63, k:2^63] synch meet_factors (stale, lefts, rights | _1)
  {
    store target:stale, held:lefts;
  start: on stale do target := this goto left;
  left:  on lefts do held := this goto right;
  right: on rights send (target, held, this) => _1 goto start;
  }

  # An inductor addresses a copy of each finished block to every replica that needs it.
  net eliminate (fresh | finished)
  connect
    ( <fresh,updated|~|blocks> .. route
      .. <diagonal|factor|factored> .. <factored|~|finished,pivot>
      .. <pivot|share_pivot .. flatten|pivots>
      .. meet_pivot .. solve|solved> .. <solved|~|finished,panel>
      .. <panel|share_factor|lefts,rights> .. <lefts|flatten|lefts> .. <rights|flatten|rights>
      .. meet_factors .. update|updated>
    )\
  end

  # A pure net gives each matrix a network of its own, so the blocks of two never mix, and a
  # refusal sets aside one whole matrix. The finished blocks overwrite A as they come.
  pure net factorise (a | l)
  connect
    <a|pack|whole> .. <whole|~|uncut,original>
    .. <uncut|cut[block=block] .. flatten|fresh> .. eliminate
    .. <original,finished|paste .. unpack|l>
  end

connect <matrices|factorise|factors> end
