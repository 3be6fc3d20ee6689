"""Playing whole days in the environment."""

import gymnasium


def made(scenario):
    return gymnasium.make("faircoplan.learning:Resubmission-v0", scenario=scenario)


def played(env, agent, seed=0):
    """The day's rewards, and its run."""
    (observation, _), rewards, is_over = env.reset(seed=seed), [], False
    while not is_over:
        assert observation in env.observation_space
        observation, reward, is_over, _, info = env.step(agent(observation))
        rewards.append(reward)
    return rewards, info["run"]
