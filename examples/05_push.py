"""The TT-PoE-MPPI paper's pushing, on 16 samples. Any other control task runs the same way."""

from tt_tasks import PushCylinder, run_episode
from ttmpc_controller import GaussianSampler, MppiOptions, ProductOfExperts

task, sigma = PushCylinder(rng=1), [1.0, 1.0]
samplers = {
    "plain MPPI": GaussianSampler(sigma, -task.max_speed, task.max_speed),
    "product of experts": ProductOfExperts(task.expert(), sigma, task.features),
}
for name, sampler in samplers.items():
    episode = run_episode(task, sampler, MppiOptions(16, task.horizon, plan_sample=True))
    print(f"{name}: {'arrived' if episode.success else 'failed'} after {episode.steps} steps")
