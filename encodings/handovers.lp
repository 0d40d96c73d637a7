% Loaded where trains may not swap resources in one instant.
% A swap is a cycle of constraints that take no time. Difference logic accepts it, so those must also be acyclic.

#program sections(id).

#edge (t(id,U),t(id,V)) : takes(id,S), layout(id,L), section(L,S,U,V,0).
#edge (t(id,G),t(id,N)) : takes(id,S), layout(id,L), way_in(L,G,S,N).
#edge (t(id,N),t(id,G)) : takes(id,S), layout(id,L), way_out(L,G,S,N,0).

#program meetings(batch).

#edge (t(A,U),t(B,V)) : meeting(batch,M,_,A,B,Stretch,_), precedes(M,1), headway(Stretch,1,U,V,0).
#edge (t(B,U),t(A,V)) : meeting(batch,M,_,A,B,Stretch,_), precedes(M,2), headway(Stretch,2,U,V,0).
