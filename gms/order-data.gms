* The data of orders, for a model that has "$include order-data.gms" after data.gms.
* Here the lots k are numbered type by type, and within a type as they are made.

Sets
   o 'orders';

Parameters
   lotRelease(k)    'before this, lot k may not start'
   orderLot(o)      'the number of the lot that completes the order'
   orderDue(o)      'its due time'
   orderWeight(o)   'what a unit of its delay costs; 0 if it cannot be late'
   latestEnd        'no schedule ends later'
   allowedTardiness 'the least tardiness once it is known, and until then -1';

$gdxIn instance.gdx
$loadDC o lotRelease orderLot orderDue orderWeight latestEnd allowedTardiness
$gdxIn
