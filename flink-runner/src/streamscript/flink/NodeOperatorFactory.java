package streamscript.flink;

import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.runtime.operators.coordination.OperatorCoordinator;
import org.apache.flink.streaming.api.operators.AbstractStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.CoordinatedOperatorFactory;
import org.apache.flink.streaming.api.operators.OneInputStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;

/** Makes the operators of one vertex. */
class NodeOperatorFactory extends AbstractStreamOperatorFactory<byte[]>
    implements OneInputStreamOperatorFactory<byte[], byte[]> {
  final Topology topology;
  private final int vertex;

  private NodeOperatorFactory(Topology topology, int vertex) {
    this.topology = topology;
    this.vertex = vertex;
    setChainingStrategy(ChainingStrategy.ALWAYS);
  }

  static NodeOperatorFactory of(Topology topology, int vertex) {
    return vertex == 0 ? new WithMailbox(topology) : new NodeOperatorFactory(topology, vertex);
  }

  @Override
  @SuppressWarnings("unchecked")
  public <T extends StreamOperator<byte[]>> T createStreamOperator(
      StreamOperatorParameters<byte[]> parameters) {
    return (T) new NodeOperator(parameters, topology, vertex);
  }

  @Override
  @SuppressWarnings("rawtypes")
  public Class<? extends StreamOperator> getStreamOperatorClass(ClassLoader loader) {
    return NodeOperator.class;
  }

  private static final class WithMailbox extends NodeOperatorFactory
      implements CoordinatedOperatorFactory<byte[]> {
    WithMailbox(Topology topology) {
      super(topology, 0);
    }

    @Override
    public OperatorCoordinator.Provider getCoordinatorProvider(String name, OperatorID id) {
      return new OperatorCoordinator.Provider() {
        @Override
        public OperatorID getOperatorId() {
          return id;
        }

        @Override
        public OperatorCoordinator create(OperatorCoordinator.Context context) {
          return new Mailbox(topology.tasks());
        }
      };
    }
  }
}
