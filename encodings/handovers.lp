% Loaded where trains may not swap resources in one instant.
% A swap is a cycle of constraints that take no time. Difference logic accepts it, so those must also be acyclic.

#program sections(batch).

#edge (t(T,U),t(T,V)) : detail(batch,T,L), section(L,_,K,U,V,0), takes(T,K).
#edge (t(T,G),t(T,N)) : detail(batch,T,L), way_in(L,G,K,N), takes(T,K).
#edge (t(T,N),t(T,G)) : detail(batch,T,L), way_out(L,G,K,N,0), takes(T,K).

#program meetings(batch).

#edge (t(A,U),t(B,V)) : meeting(batch,M,_,A,B,Stretch,_), precedes(M,1),
    headway(Stretch,1,KU,U,KV,V,0), takes(A,KU), takes(B,KV).
#edge (t(B,U),t(A,V)) : meeting(batch,M,_,A,B,Stretch,_), precedes(M,2),
    headway(Stretch,2,KU,U,KV,V,0), takes(B,KU), takes(A,KV).
